import json
import os

OPT = json.loads(os.environ.get("OPT", "{}"))
