"""Read and write the native TOML format."""
