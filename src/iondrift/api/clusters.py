"""Public functions."""

from iondrift.dms.search import find_clusters as find_clusters
