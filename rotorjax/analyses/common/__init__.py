"""What analyses of every kind share: their arguments, frames, reductions and warnings."""
