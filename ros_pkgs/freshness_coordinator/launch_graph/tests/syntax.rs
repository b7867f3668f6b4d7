//! What `launch` refuses is refused, and what it reads is read.

mod support;

use support::{assert_refused, assert_warns, launch, names, node, read, xml, yaml};

#[test]
fn ros_1_is_refused_with_what_to_write() {
    assert_refused("<group ns='left'/>", "use `push_ros_namespace`");
    assert_refused("<include file='b.xml' ns='left'/>", "use `push_ros_namespace`");
    assert_refused(&node("ns='left'", ""), "write `namespace`");
    assert_refused("<node pkg='p' type='e'/>", "write `exec`");
    assert_refused("<arg name='a' value='1'/>", "write `default`");
    assert_refused("<param name='a' value='1'/>", "use `set_parameter`");
    assert_refused("<remap from='a' to='b'/>", "use `set_remap`");
    assert_refused("<rosparam file='a.yaml'/>", "ROS 1's");
    assert_refused(&node("name='$(arg a)'", ""), "write `$(var)`");
    assert_refused("<include file='$(find p)/b.xml'/>", "write `$(find-pkg-share)`");
}

#[test]
fn no_tag_takes_an_unknown_attribute_or_child() {
    let component = "<composable_node pkg='p' plugin='P' name='n' @>#</composable_node>";
    let loading =
        |inner: &str| format!("<load_composable_node target='c'>{inner}</load_composable_node>");
    let tags = [
        "<arg name='a' @>#</arg>".into(),
        "<let name='a' value='b' @>#</let>".into(),
        "<include file='b' @>#</include>".into(),
        "<include file='b'><let name='a' value='b' @>#</let></include>".into(),
        "<reset><keep name='a' value='b' @>#</keep></reset>".into(),
        "<executable cmd='a' @>#</executable>".into(),
        "<set_env name='a' value='b' @>#</set_env>".into(),
        "<set_remap from='a' to='b' @>#</set_remap>".into(),
        "<push-ros-namespace namespace='a' @>#</push-ros-namespace>".into(),
        "<log message='a' @>#</log>".into(),
        node("@", "#"),
        node("", "<remap from='a' to='b' @>#</remap>"),
        node("", "<env name='a' value='b' @>#</env>"),
        node("", "<param from='a' @>#</param>"),
        node("", "<param name='a'><param name='b' value='1' @>#</param></param>"),
        loading(component),
        loading(
            &component
                .replace('@', "")
                .replace('#', "<extra_arg name='a' value='b' @>#</extra_arg>"),
        ),
    ];
    for tag in tags {
        // Launch checks a file as a whole, whatever its conditions say.
        let disabled = format!("<group if='false'>{tag}</group>");
        xml(&disabled.replace(['@', '#'], ""));
        assert_refused(
            &disabled.replace('@', "colour='red'").replace('#', ""),
            "no attribute `colour`",
        );
        assert_refused(
            &disabled.replace('@', "").replace('#', "<colour/>"),
            "cannot hold `colour`",
        );
    }
}

#[test]
fn what_is_missing_or_out_of_place_is_refused() {
    assert_refused("<node pkg='p' if='false'/>", "needs `exec`");
    assert_refused("<node_container pkg='p' exec='e' name='c'/>", "needs `namespace`");
    assert_refused("<load_composable_node target='c'/>", "needs a `composable_node`");
    assert_refused("<composable_node pkg='p' plugin='P'/>", "belongs inside");
    assert_refused(&node("if='true' unless='true'", ""), "together");
    assert_refused(&node("", "<param name='a'/>"), "needs a `value`");
    assert_refused(&node("", "<param name='a' from='b'/>"), "no attribute `name`");
    assert_refused(&node("", "<remap from='a' to='b' if='true'/>"), "no attribute `if`");
    assert_refused(&node("xmlns:x='y' x:name='a'", ""), "no attribute `{y}name`");
}

#[test]
fn a_bad_setting_is_refused_though_the_graph_does_not_show_it() {
    assert_refused(&node("output='sreen'", ""), "must be one of screen");
    assert_refused(&node("cwd='$(var folder)'", ""), "`folder` is not set");
    assert_refused(&node("respawn='maybe'", ""), "not `maybe`");
    assert_refused(&node("respawn_delay='-1'", ""), "not below 0");
    assert_refused(&node("on_exit='stop'", ""), "cannot be `stop`");
    assert_refused(&node("", "<param name='a' value='1' type='string'/>"), "cannot be `string`");
    assert_refused("<log message='$(var text)'/>", "`text` is not set");
    assert_refused("<executable cmd='a'><env name='A' value='$(var b)'/></executable>", "not set");
    assert_refused("<push_ros_namespace namespace='1st'/>", "not a valid namespace");
    assert_refused("<timer period='soon'/>", "must be a number");
}

#[test]
fn a_mistyped_name_is_refused_but_one_that_a_plug_in_may_provide_is_a_warning() {
    assert_refused("<nod/>", "did you mean `node`");
    assert_refused("<Group/>", "did you mean `group`");
    assert_refused("<set-env name='a' value='b'/>", "did you mean `set_env`");
    assert_refused("<load_composable_nodes/>", "did you mean `load_composable_node`");
    assert_refused(&node("", "<rmap from='a' to='b'/>"), "did you mean `remap`");
    assert_refused(&node("name='$(find_pkg_share p)'", ""), "did you mean `find-pkg-share`");
    for tag in ["trace", "test", "gz_server", "ros_gz_bridge", "for_each", "log_info"] {
        assert_eq!(xml(&format!("<{tag} any='thing'/>")).unevaluated.len(), 1);
    }
    assert_warns(&xml("<group if='false'><trace/></group>"), "`trace` left out");
    assert_warns(&xml(&node("name='$(string-join _ a b)'", "")), "needs a plug-in");
}

#[test]
fn a_substitution_must_be_well_formed_even_where_it_is_not_used() {
    for (text, cause) in [
        ("$(var  a)", "a space too many"),
        ("$(var a )", "a space too many"),
        ("$(eval 1 + 2)", "cannot take 3 arguments"),
        ("$(eval 1+(2))", "must be in other quotes"),
        ("$(eval $(var a)=='b')", "must be in other quotes"),
        ("$(var a", "not closed"),
        ("$()", "a name must follow"),
    ] {
        assert_refused(&format!("<let if='false' name='x' value=\"{text}\"/>"), cause);
    }
}

#[test]
fn a_doctype_is_read_with_its_plain_entities() {
    for doctype in [
        "<!DOCTYPE launch [<!ENTITY side 'left'>]>",
        "<?xml version='1.0'?><!DOCTYPE launch SYSTEM 'a.dtd' [<!-- it's --><!ENTITY side 'left'>]>",
    ] {
        let text = format!("{doctype}{}", launch(&node("name='&side;'", "")));
        assert_eq!(names(&read(&[("a.xml", &text)], &[]).unwrap()), ["/left"]);
    }
    assert!(read(&[("a.xml", "<!DOCTYPE launch><launch/>")], &[]).is_ok());
}

#[test]
fn a_repeated_yaml_key_takes_its_last_value() {
    let graph = yaml("node: {pkg: p, exec: e, name: first, name: last}").unwrap();
    assert_eq!(names(&graph), ["/last"]);
}

#[test]
fn a_bare_yaml_word_is_text_if_it_is_to_python() {
    let argument = |word| yaml(&format!("node:\n    exec: e\n    args: {word}"));
    for word in ["1e3", "1e-3", "1.0e3", "0o7", "09", "1.2.3", "12:60", "inf", "."] {
        assert_eq!(argument(word).unwrap().nodes[0].arguments, [word]);
    }
    for word in ["-5", "010", "0x1F", "1_000", "12:30", "1.", ".5", "1.0e+3", ".inf", "2020-01-01"]
    {
        assert_eq!(argument(word).unwrap_err().cause, "`args` must be text");
    }
}

#[test]
fn yaml_is_refused_where_launch_wants_another_shape() {
    for (action, cause) in [
        ("node: {pkg: p, exec: e, if: true}", "put `true` in quotes"),
        ("let: {name: a, value: on}", "put `on` in quotes"),
        ("node: {pkg: p, exec: e, namespace: }", "`namespace` needs a value"),
        ("node: {pkg: p, exec: e, remap: {from: a, to: b}}", "`-` before each item"),
        ("node: {pkg: p, exec: e, colours: []}", "no attribute `colours`"),
        ("group: {node: [{pkg: p, exec: e}]}", "under `children`"),
        ("node: {pkg: p, exec: e, children: [remap: {from: a, to: b}]}", "must be a key"),
        (
            "node:\n    exec: e\n    remap:\n    - {from: a, to: b}\n    - {from: a}",
            ":6: `remap` needs",
        ),
    ] {
        let error = yaml(action).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
