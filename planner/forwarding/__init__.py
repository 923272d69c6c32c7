"""IGP routing: loads under shortest paths with equal-cost splitting, and the lists or metrics that lower them."""
