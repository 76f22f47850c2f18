"""Readers of users' files, shared by uploads and the command line."""
