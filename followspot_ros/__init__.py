"""The ROS 2 nodes and the `followspot` entry point."""

import os

# Our matrices are small: extra BLAS threads would only spin on cores that other nodes need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
