"""Where graphs come from: files, generators and networkx."""
