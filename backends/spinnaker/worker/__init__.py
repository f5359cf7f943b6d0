"""The child process in which sPyNNaker runs."""
