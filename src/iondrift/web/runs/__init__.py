"""The runs: their store on the disk, and the processes that calculate them."""
