// Stands in for the Objective-C binding, which Linux cannot build. It has that one's signatures, over the real C library.
import COnnxRuntime
import Foundation

private var api: OrtApi { OrtGetApiBase().pointee.GetApi(UInt32(ORT_API_VERSION))!.pointee }

private func check(_ status: OpaquePointer?) throws {
    if let status { throw NSError(domain: String(cString: api.GetErrorMessage(status)!), code: 1) }
}

/// What a C function writes to its last argument.
private func result<Value>(_ first: Value, _ call: (UnsafeMutablePointer<Value>) -> OpaquePointer?) throws -> Value {
    var value = first
    try check(call(&value))
    return value
}

public enum ORTLoggingLevel { case warning }
public enum ORTTensorElementDataType { case float }
public final class ORTRunOptions {}

public final class ORTEnv {
    let handle: OpaquePointer?

    public init(loggingLevel: ORTLoggingLevel) throws {
        handle = try result(nil) { api.CreateEnv(ORT_LOGGING_LEVEL_WARNING, "imunet", $0) }
    }
}

public final class ORTSessionOptions {
    let handle: OpaquePointer?

    public init() throws { handle = try result(nil) { api.CreateSessionOptions($0) } }

    public func setIntraOpNumThreads(_ count: Int32) throws { try check(api.SetIntraOpNumThreads(handle, count)) }
}

public final class ORTValue {
    let handle: OpaquePointer?
    private let data: NSMutableData?

    init(_ handle: OpaquePointer?) { (self.handle, data) = (handle, nil) }

    public init(tensorData: NSMutableData, elementType: ORTTensorElementDataType, shape: [NSNumber]) throws {
        let memory: OpaquePointer? = try result(nil) { api.CreateCpuMemoryInfo(OrtDeviceAllocator, OrtMemTypeCPU, $0) }
        let (bytes, sizes) = (tensorData.length > 0 ? tensorData.mutableBytes : nil, shape.map(\.int64Value))
        data = tensorData
        handle = try result(nil) {
            api.CreateTensorWithDataAsOrtValue(
                memory, bytes, tensorData.length, sizes, sizes.count, ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT, $0)
        }
    }

    deinit { api.ReleaseValue(handle) }

    public func tensorData() throws -> NSMutableData {
        let info: OpaquePointer? = try result(nil) { api.GetTensorTypeAndShape(handle, $0) }
        let count: Int = try result(0) { api.GetTensorShapeElementCount(info, $0) }
        let type = try result(ONNX_TENSOR_ELEMENT_DATA_TYPE_UNDEFINED) { api.GetTensorElementType(info, $0) }
        let bytes: UnsafeMutableRawPointer? = try result(nil) { api.GetTensorMutableData(handle, $0) }
        return NSMutableData(bytes: bytes, length: count * (type == ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT ? 4 : 1))
    }
}

public final class ORTSession {
    private let handle: OpaquePointer?

    public init(env: ORTEnv, modelPath: String, sessionOptions: ORTSessionOptions?) throws {
        handle = try result(nil) { api.CreateSession(env.handle, modelPath, sessionOptions?.handle, $0) }
    }

    public func outputNames() throws -> [String] {
        let allocator: UnsafeMutablePointer<OrtAllocator>? = try result(nil) { api.GetAllocatorWithDefaultOptions($0) }
        let count: Int = try result(0) { api.SessionGetOutputCount(handle, $0) }
        return try (0..<count).map { index in
            let name: UnsafeMutablePointer<CChar>? = try result(nil) {
                api.SessionGetOutputName(handle, index, allocator, $0)
            }
            return String(cString: name!)
        }
    }

    public func run(withInputs inputs: [String: ORTValue], outputNames: Set<String>, runOptions: ORTRunOptions?) throws
        -> [String: ORTValue]
    {
        let given: [UnsafePointer<CChar>?] = inputs.keys.map { UnsafePointer(strdup($0)) }
        let wanted: [UnsafePointer<CChar>?] = outputNames.map { UnsafePointer(strdup($0)) }
        var outputs = [OpaquePointer?](repeating: nil, count: wanted.count)
        try check(api.Run(handle, nil, given, inputs.values.map(\.handle), given.count, wanted, wanted.count, &outputs))
        return Dictionary(uniqueKeysWithValues: zip(outputNames, outputs.map(ORTValue.init)))
    }
}
