//! Hands `$(eval)` to `python3`.

use std::process::Command;

use crate::outcome::{Outcome, Stop};
use crate::scope::Scope;
use crate::subprocess::{last_error_line, run};

/// The environment is changed from within, as under `launch`, where Python has already started.
const PROGRAM: &str = "import sys
del sys.path[0]
import importlib, json, os
for name, value in json.loads(sys.argv[3]).items():
    os.environ.pop(name, None) if value is None else os.environ.update({name: value})
modules = [name.strip() for name in sys.argv[2].split(',') if name.strip()]
names = {name: importlib.import_module(name) for name in modules}
print(eval(sys.argv[1], {}, {**vars(names.get('math', object)), **names}), end='')";

/// Evaluates `text` with the listed modules in scope, and the names of `math` if that is one.
pub fn evaluate(text: &str, modules: &str, scope: &Scope) -> Outcome<String> {
    let environment = serde_json::to_string(&scope.copy_environment()?).unwrap_or_default();
    let mut command = Command::new("python3");
    let output = run(command.args(["-c", PROGRAM, text, modules, &environment]), scope.python)?;
    if !output.status.success() {
        let cause = last_error_line(&output);
        return Err(Stop::Invalid(format!("`$(eval {text})` fails: {cause}")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
