"""Files on a web server or in a bucket, and our copies of them."""
