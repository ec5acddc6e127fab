"""The browser viewer, and the streams that feed it. Importing this needs no extra."""
