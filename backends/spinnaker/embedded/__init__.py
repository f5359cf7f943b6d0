"""What an exported script embeds. It imports only NumPy and sPyNNaker."""
