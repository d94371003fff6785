"""Mirrorcle MEMS controllers in terminal mode."""
