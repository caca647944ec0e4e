"""Runs generated code in each language, for the tests of exports."""

import json
import os
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote

import numpy as np
import pytest

from cvgen.exports.languages import code, html

STRICT_C = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")
RSCRIPT = ("Rscript", "--vanilla", "--default-packages=base")


def installed(program):
    """The path of a program. Where it is absent the test is skipped, but not in CI."""
    path = shutil.which(program)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {program}")
    return path


def attempt(folder, *command, given=None):
    installed(command[0])
    return subprocess.run(
        command, cwd=folder, input=given, capture_output=True, encoding="utf-8", timeout=600
    )


def run(folder, *command, given=None):
    done = attempt(folder, *command, given=given)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def numbers(text):
    return np.array(text.split(), dtype=float)


def chromium(folder, page, *options):
    """Open a file in a headless browser that keeps off the network."""
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"  # Chromium does not start as root without it
    flags = [f"--{flag}" for flag in (*flags.split(), f"user-data-dir={folder / 'profile'}")]
    return run(folder, "chromium", *flags, *options, page.as_uri())


def in_page(text, script, folder):
    """What a script returns, as JSON, when it runs after the page has loaded."""
    report = f"""<script>
    document.title = encodeURIComponent(JSON.stringify((() => {{ {script} }})()));
    </script></body>"""
    (folder / "page.html").write_text(text.replace("</body>", report), encoding="utf-8")
    dom = chromium(folder, folder / "page.html", "--dump-dom")
    return json.loads(unquote(re.search("<title>(.*?)</title>", dom, re.DOTALL)[1]))


# Each runner gives the answer to each call, NaN for a refusal, and last the self-test's 1 or 0.


def run_python(text, name, calls, folder):
    (folder / "exported.py").write_text(text)
    script = """
import json, sys, exported
for function, number, output, params in json.load(sys.stdin):
    try:
        print(getattr(exported, function)(number, output, **params))
    except ValueError:
        print("nan")
print(int(exported.self_test()))
"""
    # Without site packages, an import of NumPy or cvgen would fail.
    return numbers(run(folder, sys.executable, "-SB", "-c", script, given=json.dumps(calls)))


def run_r(text, name, calls, folder):
    (folder / "exported.R").write_text(text)
    lines = ["source('exported.R')"]
    for function, number, output, params in calls:
        given = "".join(f", `{key}` = {code.r_literal(value)}" for key, value in params.items())
        named = code.r_literal(output) if output else "NULL"
        call = f"{function}({code.r_literal(number)}, {named}{given})"
        lines.append(f"cat(sprintf('%.17g\\n', tryCatch({call}, error = function(e) NaN)))")
    (folder / "calls.R").write_text("\n".join([*lines, f"cat(+{name}_table$self_test())"]))
    return numbers(run(folder, *RSCRIPT, "calls.R"))


def run_c(text, name, calls, folder):
    (folder / "exported.h").write_text(text)
    lines = ['#include <stdio.h>\n#include "exported.h"\n#include "exported.h"', "int main(void) {"]
    lines.append(f"{name}_parameters p = {name}_defaults(); (void)p;")
    for function, number, output, params in calls:
        lines.append(f"p = {name}_defaults();")
        for key, value in params.items():
            word = not isinstance(value, int | float) and f"double {key};" in text
            lines.append(
                f"p.{key} = {f'{name}_{value}'.upper() if word else code.c_literal(value)};"
            )
        call = f"{name}_{function}({code.c_literal(number)}, {code.c_literal(output)}, p)"
        lines.append(f'printf("%.17g\\n", {call});')
    (folder / "calls.c").write_text("\n".join([*lines, f'printf("%d", {name}_self_test());}}\n']))
    run(folder, "cc", *STRICT_C, "calls.c", "-o", "calls", "-lm")
    return numbers(run(folder, str(folder / "calls")))


def octave(script, folder):
    (folder / "calls.m").write_text(script)
    return run(folder, "octave-cli", "--norc", "--no-history", "--quiet", "calls.m")


def run_matlab(text, name, calls, folder):
    (folder / f"{name}.m").write_text(text)
    # Syntax that only Octave has would fail in MATLAB.
    syntax = "warning('{}', 'Octave:language-extension');"
    lines = ["native2unicode(uint8(97), 'UTF-8');"]  # Octave's own files do use that syntax
    lines += [syntax.format("error"), f"t = {name}();", syntax.format("off")]
    for function, number, output, params in calls:
        given = [number, *[output] * bool(output), *(v for pair in params.items() for v in pair)]
        call = f"t.{function}({', '.join(map(code.matlab_literal, given))})"
        lines.append(f"try, v = {call}; catch e, assert(strncmp(e.identifier, 'cvgen:', 6));")
        lines.append("v = NaN; end; fprintf('%.17g\\n', v);")
    return numbers(octave("\n".join([*lines, "fprintf('%d', t.self_test());"]), folder))


def run_html(text, name, calls, folder):
    script = f"""return [...{html.literal(calls)}.map(([name, ...rest]) => {{
        try {{ return window[name](...rest); }}
        catch (error) {{ if (!(error instanceof RangeError)) throw error; return NaN; }}
    }}), +self_test()].join(" ");"""
    return numbers(in_page(text, script, folder))


RUNNERS = {"python": run_python, "r": run_r, "c": run_c, "matlab": run_matlab, "html": run_html}
