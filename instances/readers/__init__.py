"""One module for each file of an instance folder, or for each section of its instance.toml."""
