"""The models, one package each, and their registry."""
