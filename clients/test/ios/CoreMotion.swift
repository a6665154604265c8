// Stands in for Core Motion, and plays back samples. As in Apple's, nothing here is Sendable.
import Foundation

public struct CMAcceleration { public let x, y, z: Double }

public final class CMAccelerometerData {
    public let timestamp: TimeInterval
    public let acceleration: CMAcceleration

    init(_ row: [Double]) { (timestamp, acceleration) = (row[0], CMAcceleration(x: row[1], y: row[2], z: row[3])) }
}

public final class CMMotionManager {
    public let isAccelerometerAvailable = true
    public var accelerometerUpdateInterval: TimeInterval = 0
    public var onPlayed: @Sendable () -> Void = {}
    public var onStopped: @Sendable () -> Void = {}
    private let rows: [[Double]]

    /// Each row is a time, and then x, y and z in g.
    public init(playing rows: [[Double]]) { self.rows = rows }

    public func startAccelerometerUpdates(
        to queue: OperationQueue, withHandler handler: @escaping (CMAccelerometerData?, Error?) -> Void
    ) {
        nonisolated(unsafe) let handler = handler
        for row in rows { queue.addOperation { handler(CMAccelerometerData(row), nil) } }
        queue.addOperation(onPlayed)
    }

    public func stopAccelerometerUpdates() { onStopped() }
}
