"""Tables of nodes, links, demands and sites, and traffic matrices: CSV, and sheets once they are text."""
