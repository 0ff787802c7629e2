"""The notes in which an import says how it read the log, and where each figure came from."""
