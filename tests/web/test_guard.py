import http.client
from urllib.parse import urlsplit

import pytest


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "elsewhere.example"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Length": str(300 * 1024**2)}, 413),
        ({"Transfer-Encoding": "chunked"}, 411),
        ({"Origin": "http://elsewhere.example", "Upgrade": "websocket", "Connection": "Upgrade",
          "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}, 403),
    ],
)  # fmt: skip
def test_foreign_requests_and_large_uploads_are_refused(address, headers, status):
    assert urlsplit(address).hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket" if "Upgrade" in headers else "/"
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()
