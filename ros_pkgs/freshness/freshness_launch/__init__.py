"""What runs inside `ros2 launch`, so that it gates the nodes of any launch file.

| Module | Job |
|---|---|
| `wrap` | Starts the user's file and our nodes, for `freshness.launch.xml` |
| `option` | The way in under `freshness run -- ros2 launch` |
| `hooks` | Keeps each process preloaded, whatever the file does to its environment |
| `clashes` | Reports an argument that both we and the user's file take |
| `environment`, `files`, `privileges` | What those need, with no use of `launch` |

This package is internal: it may change in any release.
"""
