"""One solve: the case in areas, each searched by the chosen method, and then the result."""
