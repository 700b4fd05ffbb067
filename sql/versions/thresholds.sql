-- thresholds: each month's threshold, in single precision, since a sum's last digits vary with its order.
select month, event_zone, measured_in, method, is_provisional, threshold::float from thresholds
