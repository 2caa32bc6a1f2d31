"""The config file: its keys, their checks, and the settings that follow from them."""
