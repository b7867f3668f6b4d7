//! The name and namespace that each node ends with.

mod support;

use freshness_launch_graph::Presence;
use support::{assert_refused, assert_warns, names, node, xml};

const RENAMING: &str = "<remap from='__ns' to='/moved'/><remap from='__node' to='renamed'/>";

fn container(components: &str) -> String {
    format!(
        "<node_container pkg='p' exec='e' name='box' namespace=''>{components}</node_container>"
    )
}

#[test]
fn the_first_rule_wins_of_arguments_then_attributes_then_remaps() {
    for (attributes, remaps, name) in [
        ("", RENAMING, "/moved/renamed"),
        ("", "<remap from='__name' to='renamed'/>", "/renamed"),
        ("name='a'", RENAMING, "/moved/a"),
        ("name='a' namespace='n'", RENAMING, "/n/a"),
        ("name='a' namespace='n' ros_args='-r __ns:=/x --remap __name:=b'", RENAMING, "/x/b"),
        ("name='a' args='__node:=b' ros_args='-r __node:=c'", "", "/b"),
        ("name='a' args='--ros-args -r x:=y -- __node:=b'", "", "/b"),
        ("name='a' args='__ns:=relative'", "", "/a"),
        ("name='a' ros_args='-r b:__ns:=/x -r a:__ns:=/y'", "", "/y/a"),
    ] {
        let graph = xml(&node(attributes, remaps));
        assert_eq!((names(&graph), graph.unevaluated.len()), (vec![name], 0), "{attributes}");
    }
    let scoped = format!("<set_remap from='__ns' to='/outer'/>{}", node("name='a'", RENAMING));
    assert_eq!(names(&xml(&scoped)), ["/outer/a"]);
}

#[test]
fn a_composable_nodes_remaps_win_over_its_attributes() {
    let component = format!(
        "<composable_node pkg='p' plugin='P' name='a' namespace='n'>{RENAMING}</composable_node>"
    );
    assert_eq!(names(&xml(&container(&component))), ["/box", "/moved/renamed"]);
}

#[test]
fn a_rule_for_the_name_in_a_nodes_code_leaves_its_name_unknown() {
    for attributes in ["name='a' ros_args='-r own:__node:=b'", "ros_args='-r own:__ns:=/b'"] {
        let graph = xml(&node(attributes, ""));
        assert_eq!(names(&graph), ["?"]);
        assert_warns(&graph, "calls itself `own`");
    }
}

#[test]
fn a_bad_name_is_refused_if_launch_checks_it_and_is_a_warning_if_only_the_node_does() {
    assert_refused(&node("name=''", ""), "not a valid node name");
    assert_refused(&node("namespace='//a'", ""), "not a valid namespace");
    assert_warns(&xml(&node("", "<remap from='__ns' to='relative'/>")), "will fail");
    assert_warns(&xml(&node("args='__ns:=/a/'", "")), "will fail");
    assert_warns(&xml(&node("ros_args='__ns:=/a'", "")), "needs `-r`");
}

#[test]
fn a_composable_lifecycle_node_is_listed() {
    let component = "<composable_lifecycle_node pkg='p' plugin='P' name='map' autostart='true'/>";
    let loaded = format!("<load_composable_node target='/box'>{component}</load_composable_node>");
    let graph = xml(&(container(component) + &loaded));
    assert_eq!(names(&graph), ["/box", "/map", "/map"]);
    assert!(graph.nodes[1..].iter().all(|node| node.container.as_deref() == Some("/box")));
}

#[test]
fn a_composable_node_with_no_name_names_itself() {
    let empty = xml(&container("<composable_node pkg='p' plugin='P' name='' namespace='n'/>"));
    assert_eq!((names(&empty), empty.unevaluated.len()), (vec!["/box", "?"], 0));
    assert_eq!(empty.presence("/n/any"), Presence::Unknown);

    let absent = xml(&container("<composable_node pkg='p' plugin='P'/>"));
    assert_eq!(names(&absent), ["/box", "?"]);
    assert_warns(&absent, "without `name`");
}
