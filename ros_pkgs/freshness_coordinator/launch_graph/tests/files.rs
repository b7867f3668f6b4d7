//! What `ros2 launch` does with XML and YAML, case by case.

mod support;

use freshness_launch_graph::{Parameter, Presence};
use support::{names, read, xml};

#[test]
fn namespaces_nest_unless_absolute_and_end_with_their_group() {
    let graph = xml(r#"
        <group><push_ros_namespace namespace="front"/>
          <node pkg="p" exec="e" name="a" namespace="left"/>
          <node pkg="p" exec="e" name="b" namespace="/root"/>
        </group>
        <node pkg="p" exec="e" name="c"/>
        <group scoped="false"><push_ros_namespace namespace="rear"/></group>
        <node pkg="p" exec="e" name="d"/>"#);
    assert_eq!(names(&graph), ["/front/left/a", "/root/b", "/c", "/rear/d"]);
}

#[test]
fn arguments_conditions_and_substitutions_choose_the_nodes() {
    let text = r#"<launch>
        <arg name="side" default="left"/><arg name="lidar" default="false"/>
        <node pkg="p" exec="e" name="$(var side)_camera" unless="$(var lidar)"/>
        <node pkg="p" exec="e" name="lidar" if="$(and $(var lidar) $(equals $(var side) right))"/>
        <node pkg="p" exec="e" name="$(env NO_SUCH_VARIABLE spare)" if="$(eval '1 + 1 == 2')"/>
      </launch>"#;
    let run = |arguments| read(&[("a.xml", text)], arguments).unwrap();
    assert_eq!(names(&run(&[])), ["/left_camera", "/spare"]);
    assert_eq!(names(&run(&[("side", "right"), ("lidar", "true")])), ["/lidar", "/spare"]);
}

#[test]
fn bare_quotes_do_not_equal_an_empty_value() {
    let graph = xml(r#"<arg name="map" default=""/>
        <node pkg="p" exec="e" name="quotes" if="$(equals '$(var map)' '')"/>
        <node pkg="p" exec="e" name="prefix" if="$(equals x$(var map) x)"/>"#);
    assert_eq!(names(&graph), ["/prefix"]);
}

#[test]
fn an_include_opens_no_scope_so_its_arguments_outlast_it() {
    let outer = r#"<launch>
        <include file="HERE/b.yaml"><arg name="name" value="first"/></include>
        <include file="HERE/b.yaml"/>
      </launch>"#;
    let inner = "launch:\n- arg: {name: name, default: other}\n- node: {pkg: p, exec: e, name: $(var name)}";
    assert_eq!(
        names(&read(&[("a.xml", outer), ("b.yaml", inner)], &[]).unwrap()),
        ["/first", "/first"]
    );
}

#[test]
fn remaps_and_parameters_of_the_scope_come_before_the_nodes_own() {
    let graph = xml(r#"
        <set_remap from="scan" to="front/scan"/><set_parameter name="use_sim_time" value="true"/>
        <node pkg="p" exec="e" name="a">
          <remap from="scan" to="rear/scan"/>
          <param name="gain"><param name="p" value="2"/></param>
        </node>"#);
    let remaps: Vec<_> = graph.nodes[0].remaps.iter().map(|(_, to)| to).collect();
    assert_eq!(remaps, ["front/scan", "rear/scan"]);
    let value =
        |name: &str, value: &str| Parameter::Value { name: name.into(), value: value.into() };
    assert_eq!(graph.nodes[0].parameters, [value("use_sim_time", "true"), value("gain.p", "2")]);
}

#[test]
fn a_composable_node_takes_the_scopes_namespace_and_an_unnamed_node_may_be_any() {
    let graph = xml(r#"
        <node_container pkg="p" exec="c" name="box" namespace="/boxes"/>
        <group><push_ros_namespace namespace="front"/>
          <load_composable_node target="/boxes/box">
            <composable_node pkg="p" plugin="P" name="rectify"/>
          </load_composable_node>
          <node pkg="p" exec="driver"/>
        </group>"#);
    assert_eq!(names(&graph), ["/boxes/box", "/front/rectify", "?"]);
    assert_eq!(graph.presence("/front/rectify"), Presence::Launched);
    assert_eq!(graph.presence("/front/camera"), Presence::Unknown);
    assert_eq!(graph.presence("/rear/camera"), Presence::Absent);
}

#[test]
fn what_cannot_be_evaluated_is_listed_with_its_line() {
    let graph = xml("\n<include file='$(find-pkg-share no_such_package)/a.xml'/>\n<teleport/>");
    assert!(
        graph.unevaluated[0].contains(":2: ") && graph.unevaluated[0].contains("no_such_package")
    );
    assert!(graph.unevaluated[1].contains(":3: `teleport` left out"));
    assert_eq!(graph.presence("/anything"), Presence::Unknown);
}

#[test]
fn a_faulty_file_gives_its_cause() {
    let error = |body: &str| {
        let other = "<launch><include file='HERE/a.xml'/></launch>";
        read(&[("a.xml", &format!("<launch>{body}</launch>")), ("b.xml", other)], &[])
            .unwrap_err()
            .to_string()
    };
    assert!(error("<include file='HERE/b.xml'/>").contains("include loop"));
    assert!(error("<arg name='map'/>").contains("pass `map:=VALUE`"));
    assert!(error("<node pkg='p' exec='e' nmae='a'/>").contains("did you mean `name`"));
    assert!(error("<node pkg='p' exec='e' if='maybe'/>").contains("not `maybe`"));
    assert!(error("<node pkg='p' exec='e'>").contains("a.xml:1"));
}
