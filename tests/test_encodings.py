"""Text is never read or written in the locale's encoding, which on Windows is not UTF-8."""

import ast

from estimation.core.resources import ROOT


def uses_the_locale(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if "encoding" in keywords:
        return False
    if name in ("open", "fdopen"):
        owner = ast.unparse(getattr(call.func, "value", call.func))
        words = [own.value for own in [*call.args, *keywords.values()] if isinstance(own, ast.Constant)]
        is_binary = any(word in ("rb", "wb", "xb", "ab", "r+b") for word in words)
        return not is_binary and (owner, name) != ("os", "open") and owner not in ("gzip", "archive")
    if name in ("Popen", "run", "check_output"):
        return bool({"text", "universal_newlines"} & set(keywords))
    place_of_encoding = {"read_text": 0, "write_text": 1, "TextIOWrapper": 1}
    return len(call.args) <= place_of_encoding.get(name, -1)


def test_every_text_file_and_pipe_names_its_encoding():
    sources = [path for package in ("estimation", "explorer") for path in (ROOT / package).rglob("*.py")]
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in sources
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and uses_the_locale(node)
    ]
    assert sources and not found
