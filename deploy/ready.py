"""The health check of a gateway or worker: python ready.py PORT"""

import sys
from http.client import HTTPConnection  # which, unlike urllib, ignores any proxy

if __name__ == "__main__":
    try:
        connection = HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=12)
        connection.request("GET", "/readyz")
        answer = connection.getresponse()
    except OSError as error:
        sys.exit(str(error))
    print(answer.read().decode())
    sys.exit(answer.status != 200)
