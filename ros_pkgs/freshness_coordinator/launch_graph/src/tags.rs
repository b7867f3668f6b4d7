//! The tags of `launch` and `launch_ros`, with the attributes and children that each takes.

/// One form of a tag. Its attributes are listed with spaces between them.
pub struct Tag {
    pub name: &'static str,
    pub required: &'static str,
    pub optional: &'static [&'static str],
    /// The children that are not actions. Of two forms of one tag, the first that fits is meant.
    pub parts: &'static [&'static Tag],
    pub content: Content,
}

#[derive(PartialEq)]
pub enum Content {
    AnyParts,
    AtLeastOnePart,
    PartsAndActions,
}

impl Tag {
    const fn new(
        name: &'static str,
        required: &'static str,
        optional: &'static [&'static str],
    ) -> Self {
        Self { name, required, optional, parts: &[], content: Content::AnyParts }
    }

    const fn with(self, parts: &'static [&'static Tag]) -> Self {
        Self { parts, ..self }
    }

    const fn needing_one_of(self, parts: &'static [&'static Tag]) -> Self {
        Self { parts, content: Content::AtLeastOnePart, ..self }
    }

    const fn with_actions(self) -> Self {
        Self { content: Content::PartsAndActions, ..self }
    }

    pub fn attributes(&self) -> impl Iterator<Item = &'static str> {
        let optional = self.optional.iter().flat_map(|names| names.split_whitespace());
        self.required.split_whitespace().chain(optional)
    }
}

const IF: &str = "if unless";
const PROCESS: &str = "name launch-prefix output cwd on_exit respawn respawn_delay \
                       respawn_max_retries sigkill_timeout sigterm_timeout shell emulate_tty";
const NODE: &str = "pkg namespace args ros_args exec_name";

/// In YAML these take a number or a truth value. So does a parameter's `value`.
pub const TYPED_ATTRIBUTES: &str = "scoped forwarding prepend period cancel_on_shutdown respawn \
                                    respawn_max_retries shell emulate_tty allow_substs autostart";
pub const NUMBER_ATTRIBUTES: [&str; 3] = ["respawn_delay", "sigkill_timeout", "sigterm_timeout"];

static CHOICE: Tag = Tag::new("choice", "value", &[]);
static KEEP: Tag = Tag::new("keep", "name value", &[]);
static ENV: Tag = Tag::new("env", "name value", &[]);
static REMAP: Tag = Tag::new("remap", "from to", &[]);
static EXTRA_ARG: Tag = Tag::new("extra_arg", "name value", &[]);
static PASSED_ARG: Tag = Tag::new("arg", "name value", &[]);
static PASSED_LET: Tag = Tag::new("let", "name value", &[]);
static PARAM_FILE: Tag = Tag::new("param", "from", &["allow_substs"]);
static PARAM: Tag = Tag::new("param", "name value", &["value-sep type"]);
static PARAM_GROUP: Tag = Tag::new("param", "name", &[]).needing_one_of(&[&PARAM, &PARAM_GROUP]);

static NODE_PARTS: [&Tag; 5] = [&REMAP, &ENV, &PARAM_FILE, &PARAM, &PARAM_GROUP];
static COMPONENT_PARTS: [&Tag; 5] = [&REMAP, &EXTRA_ARG, &PARAM_FILE, &PARAM, &PARAM_GROUP];
static CONTAINER_PARTS: [&Tag; 7] =
    [&REMAP, &ENV, &PARAM_FILE, &PARAM, &PARAM_GROUP, &COMPONENT, &LIFECYCLE_COMPONENT];

static COMPONENT: Tag =
    Tag::new("composable_node", "pkg plugin", &[IF, "name namespace"]).with(&COMPONENT_PARTS);
static LIFECYCLE_COMPONENT: Tag =
    Tag::new("composable_lifecycle_node", "pkg plugin", &[IF, "name namespace autostart"])
        .with(&COMPONENT_PARTS);

pub static ACTIONS: &[Tag] = &[
    Tag::new("arg", "name", &[IF, "default description"]).with(&[&CHOICE]),
    Tag::new("let", "name value", &[IF]),
    Tag::new("reset", "", &[IF]).with(&[&KEEP]),
    Tag::new("include", "file", &[IF]).with(&[&PASSED_ARG, &PASSED_LET]),
    Tag::new("group", "", &[IF, "scoped forwarding"]).with(&[&KEEP]).with_actions(),
    Tag::new("timer", "period", &[IF, "cancel_on_shutdown"]).with_actions(),
    Tag::new("ros_timer", "period", &[IF, "cancel_on_shutdown"]).with_actions(),
    Tag::new("executable", "cmd", &[IF, PROCESS]).with(&[&ENV]),
    Tag::new("node", "exec", &[IF, PROCESS, NODE]).with(&NODE_PARTS),
    Tag::new("lifecycle_node", "exec name namespace", &[IF, PROCESS, NODE, "autostart"])
        .with(&NODE_PARTS),
    Tag::new("node_container", "exec name namespace", &[IF, PROCESS, NODE]).with(&CONTAINER_PARTS),
    Tag::new("load_composable_node", "target", &[IF])
        .needing_one_of(&[&COMPONENT, &LIFECYCLE_COMPONENT]),
    Tag::new("push_ros_namespace", "namespace", &[IF]),
    Tag::new("push-ros-namespace", "namespace", &[IF]),
    Tag::new("set_remap", "from to", &[IF]),
    Tag::new("set_parameter", "name value", &[IF]),
    Tag::new("set_parameters_from_file", "filename", &[IF]),
    Tag::new("set_use_sim_time", "value", &[IF]),
    Tag::new("set_ros_log_dir", "new_log_dir", &[IF]),
    Tag::new("set_env", "name value", &[IF]),
    Tag::new("unset_env", "name", &[IF]),
    Tag::new("append_env", "name value", &[IF, "prepend separator"]),
    Tag::new("reset_env", "", &[IF]),
    Tag::new("log", "message", &[IF, "level"]),
    Tag::new("shutdown", "", &[IF, "reason"]),
];

pub fn action(name: &str) -> Option<&'static Tag> {
    ACTIONS.iter().find(|tag| tag.name == name)
}

/// Whether no later substitution can depend on this action.
pub fn sets_nothing(name: &str) -> bool {
    let names = "node lifecycle_node node_container load_composable_node executable log shutdown";
    names.split(' ').any(|known| known == name)
}

/// Whether some action takes a part of this name.
pub fn is_part(name: &str) -> bool {
    let of_actions = ACTIONS.iter().flat_map(|action| action.parts);
    of_actions.chain(&COMPONENT_PARTS).any(|part| part.name == name)
}
