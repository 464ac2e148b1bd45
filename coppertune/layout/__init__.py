"""From dimensions to a board: polygons, ports and resistors."""
