"""The local web page. It calls the public functions, in a worker process."""
