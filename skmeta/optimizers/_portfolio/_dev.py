import json, os
OPT = json.loads(os.environ.get("OPT", "{}"))
