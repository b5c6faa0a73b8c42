"""Visibility: the network size that governs being recruited, of which the reported size is a noisy measure."""
