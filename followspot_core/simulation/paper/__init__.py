"""The numerical studies of Lai, Shen and Zhang."""
