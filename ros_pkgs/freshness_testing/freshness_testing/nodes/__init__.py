"""Plain nodes, which know nothing of gates."""
