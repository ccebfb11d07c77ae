"""Q(λ) = K + λC + λ²M: how it is stored, scaled and solved."""
