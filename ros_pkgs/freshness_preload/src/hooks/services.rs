//! Hooks on services and their clients.

use freshness_wire::Receipt;

use crate::features::Feature;
use crate::jobs::requests;
use crate::rcl::{self, Code, Handle, OK, RequestId, ServiceInfo};
use crate::registry::with_registry;

/// # Safety
/// As for `rcl_take_response_with_info`.
unsafe fn take_reply(client: Handle, info: &mut ServiceInfo, reply: Handle) -> Code {
    let began = freshness_os::system_time();
    // SAFETY: the caller's promise.
    let code = unsafe { rcl::rcl_take_response_with_info(client, info, reply) };
    if code == OK {
        let take = began..freshness_os::system_time();
        let receipt = Receipt::checked(info.source_timestamp, info.received_timestamp, &[], take);
        requests::after_reply(client, info.request.sequence, receipt);
    }
    code
}

hooks!(
    fn rcl_service_init(
        service: Handle,
        node: Handle,
        type_support: Handle,
        name: Handle,
        options: Handle,
    ) -> Code {
        let code = rcl::rcl_service_init(service, node, type_support, name, options);
        if code == OK && !Feature::Services.is_lost() {
            with_registry(|registry| {
                let name = rcl::name_of(service, rcl::rcl_service_get_service_name)?;
                registry.add_service(service, node, name)
            });
        }
        code
    }

    fn rcl_service_fini(service: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.remove_service(service));
        rcl::rcl_service_fini(service, node)
    }

    fn rcl_client_init(
        client: Handle,
        node: Handle,
        type_support: Handle,
        name: Handle,
        options: Handle,
    ) -> Code {
        let code = rcl::rcl_client_init(client, node, type_support, name, options);
        if code == OK && !Feature::Services.is_lost() {
            with_registry(|registry| {
                let name = rcl::name_of(client, rcl::rcl_client_get_service_name)?;
                registry.add_client(client, node, &name)
            });
        }
        code
    }

    fn rcl_client_fini(client: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.services.remove_client(client));
        rcl::rcl_client_fini(client, node)
    }

    fn rcl_send_request(client: Handle, request: Handle, sequence: *mut i64) -> Code {
        requests::send(client, || {
            let code = rcl::rcl_send_request(client, request, sequence);
            (code, (code == OK).then(|| *sequence))
        })
    }

    fn rcl_take_response_with_info(client: Handle, info: *mut ServiceInfo, reply: Handle) -> Code {
        match info.as_mut() {
            Some(info) if requests::is_followed(client) => take_reply(client, info, reply),
            _ => rcl::rcl_take_response_with_info(client, info, reply),
        }
    }

    // rcl's own makes the same call, and throws the timestamps away.
    fn rcl_take_response(client: Handle, request: *mut RequestId, reply: Handle) -> Code {
        if request.is_null() || !requests::is_followed(client) {
            return rcl::rcl_take_response(client, request, reply);
        }
        let mut info = ServiceInfo::default();
        let code = take_reply(client, &mut info, reply);
        if code == OK {
            request.write(info.request);
        }
        code
    }
);
