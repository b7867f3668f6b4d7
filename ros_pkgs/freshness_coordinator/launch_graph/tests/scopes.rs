//! What includes, groups and timers pass on, and what they keep to themselves.

mod support;

use support::{assert_refused, assert_warns, launch, names, node, read, xml};

fn named_by_argument() -> String {
    launch(&format!("<arg name='name'/>{}", node("name='$(var name)'", "")))
}

#[test]
fn an_include_passes_its_lets_after_its_args() {
    let in_xml = launch(
        "<include file='HERE/b.xml'><let name='name' value='last'/><arg name='name' value='first'/></include>",
    );
    let in_yaml = "launch:\n- include: {file: HERE/b.xml, let: [{name: name, value: last}]}";
    for outer in [("a.xml", in_xml.as_str()), ("a.yaml", in_yaml)] {
        let graph = read(&[outer, ("b.xml", &named_by_argument())], &[]).unwrap();
        assert_eq!(names(&graph), ["/last"]);
    }
}

#[test]
fn a_required_argument_must_be_passed_even_if_it_is_set() {
    let outer = launch("<let name='name' value='a'/><include file='HERE/b.xml'/>");
    let error = read(&[("a.xml", &outer), ("b.xml", &named_by_argument())], &[]).unwrap_err();
    assert!(error.cause.contains("the include must pass `name`"));

    let conditional = launch("<group if='true'><arg name='name'/></group>");
    assert!(read(&[("a.xml", &outer), ("b.xml", &conditional)], &[]).is_ok());
}

#[test]
fn dirname_is_the_included_files_in_an_includes_arguments_and_in_doubt_after_it() {
    let include = "<include file='HERE/parts/b.xml'><arg name='folder' value='HERE'/></include>";
    let inner = launch(&node("args='$(var folder) HERE'", ""));
    let run = |body: &str| read(&[("a.xml", &launch(body)), ("parts/b.xml", &inner)], &[]).unwrap();

    let graph = run(include);
    assert_eq!(graph.nodes[0].arguments[0], graph.nodes[0].arguments[1]);
    assert!(graph.unevaluated.is_empty());
    assert_warns(&run(&format!("{include}{}", node("args='HERE'", ""))), "after an include");
}

#[test]
fn a_group_undoes_its_changes_unless_scoped_is_plainly_false() {
    let name_after = |attributes: &str| {
        let graph = xml(&format!(
            "<let name='no' value='false'/><let name='name' value='outer'/>\
             <group {attributes}><reset/><let name='name' value='inner'/></group>{}",
            node("name='$(var name)' if=' true '", "")
        ));
        graph.nodes[0].name.clone().unwrap()
    };
    assert_eq!(name_after("forwarding='false'"), "/outer");
    assert_eq!(name_after("scoped='$(var no)'"), "/outer");
    assert_eq!(name_after("scoped='false'"), "/inner");
}

#[test]
fn a_name_that_a_left_out_part_may_set_is_unknown_and_no_fault() {
    for value in ["$(var a)", "$(env NO_SUCH_VARIABLE)", "$(param a)"] {
        let user = node(&format!("name='{value}'"), "");
        for part in
            ["<let name='a' value='b' if='$(command c)'/>", "<include file='$(command c)'/>"]
        {
            assert_warns(&xml(&format!("{part}{user}")), "unless by a part that was left out");
        }
        assert_refused(&format!("<executable cmd='$(command c)'/>{user}"), "is not set");
    }
}

#[test]
fn timers_end_in_the_order_of_their_periods() {
    let timer = |period, name| format!("<timer period='{period}'>{}</timer>", node(name, ""));
    let graph = xml(&[timer(2, "name='c'"), timer(1, "name='b'"), node("name='a'", "")].concat());
    assert_eq!((names(&graph), graph.unevaluated.len()), (vec!["/a", "/b", "/c"], 0));
}

#[test]
fn a_timer_keeps_its_groups_namespace_with_a_warning_that_humble_does_not() {
    let graph = xml(&format!(
        "<group><push_ros_namespace namespace='left'/><timer period='1'>{}</timer></group>",
        node("name='a'", "")
    ));
    assert_eq!(names(&graph), ["/left/a"]);
    assert_warns(&graph, "Humble");
}
