"""The parent's side of the child process in which sPyNNaker runs."""
