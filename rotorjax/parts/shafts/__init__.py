"""The segments of a shaft line."""
