"""`igp`: loads under shortest-path routing, and the segment lists or metrics that lower them."""
