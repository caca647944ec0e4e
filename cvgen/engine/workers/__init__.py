"""Who makes the blocks: threads, an embedded cluster, or a scheduler."""
