//! The arguments, parameters and environment that each process gets.

mod support;

use support::{assert_refused, assert_warns, launch, node, read, values, xml, yaml};

const LETS: &str = "<let name='five' value='5'/><let name='two' value='a b'/><let name='none' value=''/>\
     <let name='pair' value='1, 2'/>";

fn component(children: &str) -> String {
    let node = format!("<composable_node pkg='p' plugin='P' name='n'>{children}</composable_node>");
    format!("<load_composable_node target='c'>{node}</load_composable_node>")
}

#[test]
fn a_command_line_is_split_around_its_substitutions() {
    for (line, words) in [
        ("$(var five) $(var two)x 'a #b' #c", &["5", "a bx", "a #b", "#c"][..]),
        ("$(var none) a", &["", "a"]),
        (" $(var five)", &["", "5"]),
        ("", &[""]),
    ] {
        let graph = xml(&format!("{LETS}{}", node(&format!("args=\"{line}\""), "")));
        assert_eq!(graph.nodes[0].arguments, words);
    }
    assert_refused(&format!("{LETS}{}", node("args=\"'$(var two)'\"", "")), "not closed");
}

#[test]
fn quotes_within_a_quoted_argument_are_plain_text() {
    let graph = xml(&node(r#"args='$(if true "$(var unset &apos;a&apos;)")'"#, ""));
    assert_eq!(graph.nodes[0].arguments, ["'a'"]);
}

#[test]
fn an_executable_has_its_prefix() {
    let graph = xml("<executable cmd='play bag' launch-prefix=\"sh -c 'sleep 1'\"/>");
    assert_eq!(graph.executables, [["sh", "-c", "sleep 1", "play", "bag"]]);
}

#[test]
fn a_filter_for_the_prefix_is_a_warning() {
    let text = launch(&node("", ""));
    let arguments = [("launch-prefix", "gdb"), ("launch-prefix-filter", "other")];
    assert_warns(&read(&[("a.xml", &text)], &arguments).unwrap(), "launch-prefix-filter");
}

#[test]
fn a_parameter_keeps_the_type_that_launch_gives_it() {
    for (attributes, value) in [
        ("value='1' type='float'", "1.0"),
        ("value='1' type='bool'", "true"),
        ("value='$(var five)' type='str'", "\"5\""),
        ("value=\"'$(var five)'\"", "5"),
        ("value='[$(var two),$(var none)]'", r#"[a b, ""]"#),
        ("value='[$(var five), 1.5]' type='list_of_float'", "[5.0, 1.5]"),
        ("value='[$(var unset true), on]'", "[true, on]"),
        ("value='[$(var pair)]'", r#"["1, 2"]"#),
        ("value='[a, b]' type='list_of_str'", "[a, b]"),
        ("value='1, 2' value-sep=', ' type='list_of_float'", "[1.0, 2.0]"),
        ("value='a,b;$(var none);c' value-sep=';'", r#"["a,b", "", c]"#),
    ] {
        let graph = xml(&format!("{LETS}{}", node("", &format!("<param name='p' {attributes}/>"))));
        assert_eq!(values(&graph.nodes[0]), [value]);
    }
}

#[test]
fn a_quoted_yaml_parameter_stays_text() {
    let graph = yaml(
        "node: {exec: e, param: [{name: a, value: '5'}, {name: b, value: 'on'}, \
         {name: c, value: on}, {name: d, value: ['1', 'x, y']}, {name: e, value: 'word'}]}",
    );
    let expected = ["\"5\"", "\"on\"", "on", r#"["1", "x, y"]"#, "word"];
    assert_eq!(values(&graph.unwrap().nodes[0]), expected);
}

#[test]
fn a_value_that_launch_refuses_is_a_warning() {
    for attributes in [
        "value='a: b'",
        "value='null'",
        "value='[1];[2]' value-sep=';'",
        "value='2020-01-01'",
        "value='[1, 2.0]'",
        "value='1,a' value-sep=','",
        "value='1' type='list_of_int'",
        "value='1,2' value-sep=',' type='int'",
    ] {
        assert_warns(&xml(&node("", &format!("<param name='p' {attributes}/>"))), "launch refuses");
    }
}

#[test]
fn a_parameter_file_that_launch_fails_on_is_a_warning() {
    let text = launch(&node("", "<param from='HERE/p.yaml' allow_substs='true'/>"));
    let files = [("a.xml", text.as_str()), ("p.yaml", "rate: $(var rate)")];
    assert!(read(&files, &[("rate", "5")]).unwrap().unevaluated.is_empty());
    assert_warns(&read(&files, &[]).unwrap(), "`rate` is not set");
    assert_warns(&read(&files[..1], &[]).unwrap(), "cannot be read");
    assert_warns(&xml("<set_parameters_from_file filename='HERE/p.yaml'/>"), "there is no file");
}

#[test]
fn a_missing_file_is_a_warning_only_for_a_composable_node() {
    let file = "<param from='HERE/p.yaml'/>";
    assert!(xml(&node("", file)).unevaluated.is_empty());
    assert_warns(&xml(&component(file)), "there is no file");
}

#[test]
fn a_parameter_of_the_scope_keeps_its_type_only_for_a_composable_node() {
    let nodes = node("", "") + &component("");
    let graph = xml(&format!("<set_parameter name='a' value=\"'5'\"/>{nodes}"));
    assert_eq!((values(&graph.nodes[0]), values(&graph.nodes[1])), (vec!["5"], vec!["'5'"]));

    let list = "<set_parameter name='a' value='[1, 2]'/>";
    assert_warns(&xml(&format!("{list}{}", node("", ""))), "to a process as text");
    assert!(xml(&format!("{list}{}", component(""))).unevaluated.is_empty());
}

#[test]
fn a_yaml_parameter_is_listed_as_it_is_written() {
    let graph = yaml("node: {exec: e, param: [{name: a, value: .inf}, {name: b, value: !!str 5}]}");
    assert_eq!(values(&graph.unwrap().nodes[0]), [".inf", "\"5\""]);
}

#[test]
fn a_parameter_of_the_scope_is_substituted_as_python_prints_it() {
    let graph = xml(&format!(
        "<set_parameter name='a' value='true'/><set_parameter name='b' value='0.50'/>{}",
        node("args='$(param a) $(param b) $(param c spare)'", "")
    ));
    assert_eq!(graph.nodes[0].arguments, ["True", "0.5", "spare"]);
}

#[test]
fn set_use_sim_time_is_for_launch_itself() {
    let graph = xml(&format!("<set_use_sim_time value='true'/>{}", node("", "")));
    assert!(graph.nodes[0].parameters.is_empty());
}

#[test]
fn nodes_and_expressions_see_the_environment_that_is_set() {
    let graph = xml(&format!(
        "<set_env name='ROS_LOG_DIR' value='/logs'/><set_ros_log_dir new_log_dir='run'/>{}",
        node(r#"args='$(eval "__import__(&apos;os&apos;).environ[&apos;ROS_LOG_DIR&apos;]")'"#, "")
    ));
    assert_eq!(graph.nodes[0].arguments, ["/logs/run"]);
    assert_eq!(graph.nodes[0].environment["ROS_LOG_DIR"].as_deref(), Some("/logs/run"));
    assert_refused(&node("args='$(env PATH $(var unset))'", ""), "`unset` is not set");
}
