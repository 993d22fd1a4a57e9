"""Files and stores behind ``https://``, ``s3://`` and ``gs://``.

``addresses`` keeps credentials apart, ``transfers`` moves bytes, and ``opening`` finds datasets.
"""
