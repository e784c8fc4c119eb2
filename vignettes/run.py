"""Execute the notebooks in place. A cell that fails stops the run."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def execute(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, record_timing=False).execute(cwd=path.parent)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # a stored progress bar is only clutter
    os.environ["IPYKERNEL_CELL_NAME"] = "<cell>"  # or a stored warning would name a temporary file
    for notebook_path in [Path(name) for name in sys.argv[1:]] or sorted(Path(__file__).parent.glob("*.ipynb")):
        print(f"Executing {notebook_path.name}", flush=True)
        execute(notebook_path)
