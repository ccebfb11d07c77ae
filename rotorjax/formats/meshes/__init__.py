"""Read meshes, and write fields over them."""
