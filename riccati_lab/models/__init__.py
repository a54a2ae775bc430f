"""What a system is. Every model checks its own arguments."""
