"""The JSON Schema of site.yml. To publish it: python -m calreport.site.schema > docs/site.schema.json"""

import json
from typing import Any

from calreport.site.settings import Site


def json_schema() -> dict[str, Any]:
    """Return the schema of what may be written, short forms included."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Site.model_json_schema(), "title": "site.yml"}


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
