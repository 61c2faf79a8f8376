"""iondrift's own versioned files."""
